"""One reader for each family of file formats. `recordings.reader` chooses among them."""
