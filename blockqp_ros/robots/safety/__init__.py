"""What keeps a robot from touching anything, whatever it is told to do."""
