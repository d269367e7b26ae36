# A program that knows only skerry.h and the shared library; command/test_library.py runs it.
add_executable(library-caller caller.c)
target_link_libraries(library-caller PRIVATE skerry::skerry)
