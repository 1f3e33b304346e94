"""The path tracer (Kajiya 1986). It shares the ray tracer's camera, trees and passes."""
