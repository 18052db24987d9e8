# Runs one TMB model for the Python benchmarks: a JSON request on each line of input, and a JSON reply to each.
suppressMessages(library(TMB))

# Arrays arrive as {shape, values} in column-major order.
restore <- function(x) {
  if (!is.list(x)) return(as.numeric(x))
  if (!identical(names(x), c("shape", "values"))) return(lapply(x, restore))
  values <- as.numeric(unlist(x$values))
  if (length(x$shape) > 1) array(values, unlist(x$shape)) else values
}

data <- theta <- free <- model <- library_name <- NULL

make <- function(sweeps, ...) {
  map <- list(theta = factor(ifelse(free, seq_along(free), NA)))
  MakeADFun(c(data, sweeps = sweeps), list(theta = theta), map, DLL = library_name, silent = TRUE, ...)
}

seconds <- function(work) {
  began <- Sys.time()
  force(work)
  as.numeric(Sys.time() - began, units = "secs")
}

verbs <- list(
  compile = function(request) {
    list(seconds = seconds(compile(request$source, "-O2", framework = "TMBad", safebounds = FALSE, safeunload = FALSE)))
  },
  load = function(request) {
    dyn.load(dynlib(request$library))
    library_name <<- basename(request$library)
    data <<- restore(request$data)
    theta <<- restore(request$theta)
    free <<- restore(request$free) > 0
    list()
  },
  fewest_sweeps = function(request) {
    for (sweeps in 1:500) {
      change <- make(sweeps, type = "Fun")$report(theta[free])$change
      if (max(0, abs(change)) <= request$tolerance) break
    }
    list(sweeps = sweeps)
  },
  tape = function(request) list(seconds = seconds(model <<- make(request$sweeps))),
  evaluate = function(request) list(value = model$fn(model$par), gradient = as.vector(model$gr(model$par))),
  # Laplace's approximation, over the elements of theta at data$effect_at. `free` marks the fixed effects.
  marginal = function(request) {
    parameters <- list(theta = theta, effects = theta[data$effect_at + 1])
    map <- list(theta = factor(ifelse(free, seq_along(free), NA)))
    laplace <- MakeADFun(c(data, sweeps = request$sweeps), parameters, map, random = "effects", DLL = library_name,
                         silent = TRUE, inner.control = list(maxit = 1000, tol = 1e-12, grad.tol = 1e-11))
    found <- list(value = as.numeric(laplace$fn(laplace$par)), gradient = as.vector(laplace$gr(laplace$par)))
    if (!request$errors) return(found)
    errors <- sdreport(laplace, laplace$par, getReportCovariance = FALSE)
    c(found, list(ssb_se = errors$sd[names(errors$value) == "ssb"], fixed_se = sqrt(diag(errors$cov.fixed))))
  },
  # gr() makes one forward and one reverse sweep. Two points alternate, so that TMB can reuse neither.
  time_gradient = function(request) {
    points <- list(model$par, model$par + 1e-9)
    list(seconds = seconds(for (i in seq_len(request$calls)) model$gr(points[[i %% 2 + 1]])) / request$calls)
  },
  # Differences of gradients, as in sdreport. TMB's exact he() must tape the gradient, and is slower.
  time_hessian = function(request) list(seconds = seconds(optimHess(model$par, model$fn, model$gr))),
  # A whole fit with random effects, which brings its own data and parameters: taping, the search and standard errors.
  fit_states = function(request) {
    dyn.load(dynlib(request$library))
    data <- restore(request$data)
    start <- restore(request$parameters)
    taping <- seconds(model <- MakeADFun(
      data, start, random = c("log_n", "log_f"), DLL = basename(request$library), silent = TRUE
    ))
    fitting <- seconds({
      best <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1e4, eval.max = 2e4))
      errors <- sdreport(model, best$par, getReportCovariance = FALSE)
    })
    ssb <- names(errors$value) == "log_ssb"
    list(
      taping = taping, fitting = fitting, objective = best$objective,
      ssb = exp(unname(errors$value[ssb])), log_se = errors$sd[ssb]
    )
  },
  # One nlminb for each number of sweeps, each starting where the last ended, then the standard errors.
  fit = function(request) {
    bounds <- lapply(restore(request$bounds), function(bound) ifelse(abs(bound) > 1e29, bound * Inf, bound))
    for (stage in seq_along(request$stages)) {
      if (!is.null(request$moving)) free <<- restore(request$moving[[stage]]) > 0
      model <<- make(request$stages[[stage]])
      control <- list(iter.max = 1e4, eval.max = 2e4)
      best <- nlminb(model$par, model$fn, model$gr, control = control,
                     lower = bounds$lower[free], upper = bounds$upper[free])
      theta[free] <<- best$par
    }
    errors <- sdreport(model, best$par, getReportCovariance = FALSE)
    list(objective = best$objective, max_gradient = max(abs(errors$gradient.fixed)))
  }
)

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- jsonlite::parse_json(line)
  cat("\nREPLY ", jsonlite::toJSON(verbs[[request$verb]](request), auto_unbox = TRUE, digits = NA), "\n", sep = "")
  flush(stdout())
}
