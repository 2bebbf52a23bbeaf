"""Write a results folder, and the files of single solutions."""
