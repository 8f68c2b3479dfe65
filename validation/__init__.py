"""Scripts that judge the engines against limits, theory and the papers, and the benchmarks."""
