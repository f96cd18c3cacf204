"""Construct high-level gates, such as adders and multi-controlled gates, in few T layers."""
