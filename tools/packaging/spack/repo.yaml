# spack repo add tools/packaging/spack && spack dev-build skerry@0.1.0
repo:
  namespace: skerry
