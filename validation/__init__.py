"""These scripts check the engines against limits, theory and the papers, and measure their speed."""
