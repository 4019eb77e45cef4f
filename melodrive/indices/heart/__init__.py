"""The `heart` index: how far the heart follows a paced breath."""
