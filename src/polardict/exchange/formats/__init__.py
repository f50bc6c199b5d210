"""One file format a module. Each gives named variables or rows of cells, and judges nothing."""
