"""Kernels for distances, trees and their bootstrap."""
