# Rscript jags.R MODEL ADAPT SWEEPS SEED LANDMARKS, with input.csv sorted by gel, lane, position.
suppressPackageStartupMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
adapt <- as.integer(arguments[2])
sweeps <- as.integer(arguments[3])
seed <- as.integer(arguments[4])
L <- as.integer(arguments[5])
n_along <- 10
n_across <- 6

peaks <- read.csv("input.csv")
starts_lane <- !duplicated(peaks[c("gel", "lane")])
lanes <- peaks[starts_lane, ]
n_gels <- max(peaks$gel)
unit <- sd(peaks$position)
step <- 1 / (L + 1)

cubic_knots <- function(values, ends, bases) {
  c(rep(ends[1], 4), quantile(values, seq_len(bases - 4) / (bases - 3)), rep(ends[2], 4))
}
knots <- cubic_knots(peaks$position, c(0, 1), n_along)
identity <- sapply(seq_len(n_along), function(s) mean(knots[s + 1:3])) / unit
across <- matrix(0, nrow(lanes), n_across)
for (g in seq_len(n_gels)) {
  numbers <- lanes$lane[lanes$gel == g]
  places <- min(numbers):max(numbers, min(numbers) + 1)
  across[lanes$gel == g, ] <-
    splines::splineDesign(cubic_knots(places, range(places), n_across), numbers)
}

data <- list(
  L = L, n_along = n_along, n_across = n_across, n_gels = n_gels,
  n_lanes = nrow(lanes), n_peaks = nrow(peaks), n_later = sum(!starts_lane),
  gel = lanes$gel, lane = cumsum(starts_lane), later = which(!starts_lane),
  first = which(starts_lane), last = c(which(starts_lane)[-1] - 1, nrow(peaks)),
  landmarks = seq_len(L), along = splines::splineDesign(knots, seq_len(L) * step),
  across = across, identity = identity,
  position = peaks$position / unit, precision = (3 * unit / step)^2,
  window = outer(peaks$position / step, c(-3, 3 - 1e-9), "+"),
  in_window = rep(1, nrow(peaks)), in_order = rep(1, sum(!starts_lane)),
  increasing = array(1, c(n_gels, n_along - 1, n_across))
)

# Start from no warp, with each peak on the nearest landmark that keeps the order.
nearest <- pmin(pmax(round(peaks$position / step), 1), L)
in_order <- function(z) {
  rank <- seq_along(z)
  pmin(cummax(z - rank), L - length(z)) + rank
}
beta <- array(rep(identity, each = n_gels), c(n_gels, n_along, n_across))
beta[, c(1, n_along), ] <- NA
inits <- list(
  unordered = ave(nearest, data$lane, FUN = in_order), beta = beta,
  lambda = rep(1, L), lambda_precision = rep(1, L),
  .RNG.name = "base::Mersenne-Twister", .RNG.seed = seed
)

model <- jags.model(arguments[1], data, inits, n.adapt = 0, quiet = TRUE)
invisible(adapt(model, adapt, end.adaptation = TRUE, progress.bar = "none"))
time <- system.time(draws <- jags.samples(model, "Z", sweeps, progress.bar = "none"))

write.csv(data.frame(wall = time[["elapsed"]] / sweeps,
                     cpu = (time[["user.self"]] + time[["sys.self"]]) / sweeps),
          "seconds.csv", row.names = FALSE)
write.csv(t(matrix(draws$Z, nrow(peaks))), "landmarks.csv", row.names = FALSE)
