"""What the command's --help lists."""
import re

from support import skerry


def commands():
    listed = skerry("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    return [line.split()[0] for line in listed.splitlines()]


def flags_of(command):
    terms = re.findall(r"^  (-.*?)(?:  |$)", skerry(command, "--help").stdout, re.MULTILINE)
    return [word.rstrip(",") for term in terms for word in term.split() if word[0] == "-"]
