"""Substitution matrices: `counting` and `log_odds` build one; `inputs.matrices` finds one."""

COMMANDS = {"matrix build": "command:Build", "matrix show": "command:Show"}
GROUP_HELP = "Build and show substitution matrices."
