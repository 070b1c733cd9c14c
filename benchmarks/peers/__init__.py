"""The programs that bandmark is measured against, each run through Rscript."""
