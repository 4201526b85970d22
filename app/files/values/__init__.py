"""What a cell's text stands for. Detection and the executor read cells with this same code."""
