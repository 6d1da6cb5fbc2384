"""Substitution matrices: `lookup` finds what --matrix names; `command` builds and shows them."""

COMMANDS = {"matrix build": "command:Build", "matrix show": "command:Show"}
GROUP_HELP = "Build and show substitution matrices."
