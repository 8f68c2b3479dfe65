"""Result folders: writing them safely, resuming them, and opening them again."""
