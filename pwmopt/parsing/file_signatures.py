"""The signatures of binary files: the bytes with which each format begins."""

HDF5_SIGNATURE = b"\x89HDF"
MAT_SIGNATURES = b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"# Created by Octave"
ZIP_SIGNATURE = b"PK\x03\x04"
OWN_MAT_SIGNATURE = b"MATLAB 5.0 MAT-file, written by pwmopt"
