"""The parts of the page Round by round."""
