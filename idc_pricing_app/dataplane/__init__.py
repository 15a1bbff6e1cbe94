"""What the switches should hold, and what they counted. No framework, no sockets, and no clock:

the switches' reports and the time go in, and messages come out. docs/switches.md shows the tables.
"""
