"""What the switches should hold, and what they counted. No framework, no sockets, and no clock:

events and the time go in, and messages come out. docs/switches.md shows the tables.
"""
