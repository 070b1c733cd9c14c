# Rscript pvclust.R TREES_PER_SCALE SEED, with one lane in each column of input.csv.
library(pvclust)
arguments <- as.integer(commandArgs(trailingOnly = TRUE))
lanes <- as.matrix(read.csv("input.csv"))
scales <- seq(0.5, 1.4, by = 0.1)

set.seed(arguments[2])
time <- system.time(
  fit <- pvclust(lanes, method.hclust = "complete", method.dist = "correlation",
                 nboot = arguments[1], r = scales, parallel = FALSE, quiet = TRUE)
)

trees <- arguments[1] * length(scales)
write.csv(data.frame(wall = time[["elapsed"]] / trees,
                     cpu = (time[["user.self"]] + time[["sys.self"]]) / trees),
          "seconds.csv", row.names = FALSE)
write.csv(data.frame(left = fit$hclust$merge[, 1], right = fit$hclust$merge[, 2],
                     height = fit$hclust$height,
                     fit$edges[, c("au", "bp")]),
          "clades.csv", row.names = FALSE)
write.csv(fit$count, "counts.csv", row.names = FALSE)
