"""How an option is declared, and the options that several commands share.

Nothing here imports a numerical library. A command's own options are in its folder.
"""
