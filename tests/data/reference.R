# Writes r-statistics.csv and r-ndiffs.csv. From the project's root:
#   python -m tests.data.make_series > series.csv && Rscript tests/data/reference.R series.csv
# Recorded with R 4.2.2, forecast 8.20, uroot 2.1.2 and urca 1.3.3.
suppressMessages({library(forecast); library(uroot)})
read <- function(name) read.csv(file.path("skroot/datasets", paste0(name, ".csv")))
series <- list(
  orders = ts(read("electrical_equipment")$orders, frequency = 12),
  unemp = ts(read("macro")$unemp, frequency = 4),
  infl = ts(read("macro")$infl, frequency = 7)  # an odd period
)
rows <- list()
add <- function(...) rows[[length(rows) + 1]] <<- data.frame(...)
for (name in names(series)) for (lags in c(0, 3)) {
  x <- series[[name]]
  record <- function(test, terms, values) add(
    series = name, period = frequency(x), test = test, terms = terms, lags = lags,
    part = names(values), value = sprintf("%.10g", values))
  record("ocsb", "", c(t = unname(ocsb.test(x, lag.method = "fixed", maxlag = lags)$statistics)))
  for (terms in list(c(1, 0, 0), c(1, 0, 1), c(1, 1, 1))) record(
    "hegy", paste(terms, collapse = "-"),
    hegy.test(x, deterministic = terms, lag.method = "fixed", maxlag = lags, pvalue = "raw")$statistics)
  if (lags > 0) record("canova_hansen", "",
    ch.test(x, type = "trigonometric", NW.order = lags, pvalue = "raw")$statistics)
}
write.csv(do.call(rbind, rows), "tests/data/r-statistics.csv", row.names = FALSE, quote = FALSE)

simulated <- read.csv(commandArgs(TRUE)[1], header = FALSE)
orders <- sapply(simulated, function(x) suppressWarnings(ndiffs(x[!is.na(x)])))
write.csv(data.frame(order = orders), "tests/data/r-ndiffs.csv", row.names = FALSE, quote = FALSE)
