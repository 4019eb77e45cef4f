"""What the box is doing, for whom, and what is wrong; and the commands that change that."""
