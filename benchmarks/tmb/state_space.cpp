// The state-space model of one species with one fishery, for TMB's sparse Laplace approximation.
// Every index counts from 0, and -1 means none. Unknown observations are left out, which spares TMB their imputation.
#include <TMB.hpp>

enum { CATCH, SURVEY, SSB_INDEX };
enum { AS_LOG, AS_TANH, AS_LOGIT };
enum { INDEPENDENT, EQUAL_CORRELATION, AR1 };

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(weight); DATA_MATRIX(mature_weight); DATA_MATRIX(catch_weight); DATA_MATRIX(m);
  DATA_MATRIX(f_before); DATA_MATRIX(m_before);
  DATA_IVECTOR(f_state); DATA_IVECTOR(f_ages); DATA_IVECTOR(f_sd); DATA_IVECTOR(process_sd); DATA_IVECTOR(scale);
  DATA_INTEGER(f_steps); DATA_INTEGER(f_correlation); DATA_INTEGER(plus_group); DATA_INTEGER(lag);
  DATA_IVECTOR(beverton_holt);
  // A row for each observation. `links` holds the correlations of the gaps since the last age that was seen.
  DATA_VECTOR(log_observed); DATA_VECTOR(time);
  DATA_IVECTOR(kind); DATA_IVECTOR(year); DATA_IVECTOR(first_age); DATA_IVECTOR(last_age);
  DATA_IVECTOR(sd); DATA_IVECTOR(catchability); DATA_IVECTOR(power); DATA_IMATRIX(links);
  PARAMETER_VECTOR(fixed); PARAMETER_MATRIX(log_n); PARAMETER_MATRIX(log_f);

  int ages = log_n.rows(), years = log_n.cols(), states = log_f.rows();
  vector<Type> value(fixed.size());
  for (int i = 0; i < fixed.size(); i++)
    value(i) = scale(i) == AS_LOG ? exp(fixed(i)) : scale(i) == AS_TANH ? tanh(fixed(i)) : invlogit(fixed(i));

  matrix<Type> f(ages, years), z(ages, years), log_caught(ages, years);
  vector<Type> ssb(years), biomass(years), caught(years), mean_f(years);
  ssb.setZero(); biomass.setZero(); caught.setZero(); mean_f.setZero();
  for (int y = 0; y < years; y++) {
    for (int a = 0; a < ages; a++) {
      f(a, y) = f_state(a) < 0 ? Type(0) : exp(log_f(f_state(a), y));
      z(a, y) = f(a, y) + m(y, a);
      ssb(y) += exp(log_n(a, y) - f_before(y, a) * f(a, y) - m_before(y, a) * m(y, a)) * mature_weight(y, a);
      biomass(y) += exp(log_n(a, y)) * weight(y, a);
      if (f_state(a) < 0) continue;
      log_caught(a, y) = log_n(a, y) + log_f(f_state(a), y) + log((1 - exp(-z(a, y))) / z(a, y));
      caught(y) += exp(log_caught(a, y)) * catch_weight(y, a);
    }
    for (int i = 0; i < f_ages.size(); i++) mean_f(y) += f(f_ages(i), y) / Type(f_ages.size());
  }

  matrix<Type> covariance(states, states);
  for (int j = 0; j < states; j++)
    for (int k = 0; k < states; k++) {
      Type correlation = j == k || f_steps != INDEPENDENT;
      int times = j == k || f_steps == INDEPENDENT ? 0 : f_steps == AR1 ? std::abs(j - k) : 1;
      for (int i = 0; i < times; i++) correlation *= value(f_correlation);
      covariance(j, k) = correlation * value(f_sd(j)) * value(f_sd(k));
    }
  density::MVNORM_t<Type> f_step(covariance);

  Type nll = 0;
  for (int y = 1; y < years; y++) {
    nll += f_step(vector<Type>(log_f.col(y) - log_f.col(y - 1)));
    for (int a = 0; a < ages; a++) {
      Type median = a ? log_n(a - 1, y - 1) - z(a - 1, y - 1) : log_n(0, y - 1);
      if (a == ages - 1 && plus_group) median = log(exp(median) + exp(log_n(a, y - 1) - z(a, y - 1)));
      if (a == 0 && beverton_holt(0) >= 0) {
        Type parents = ssb(std::max(y - lag, 0));
        median = log(value(beverton_holt(0)) * parents / (1 + value(beverton_holt(1)) * parents));
      }
      nll -= dnorm(log_n(a, y), median, value(process_sd(a)), true);
    }
  }

  Type before = 0;
  for (int i = 0; i < log_observed.size(); i++) {
    int y = year(i), a = first_age(i);
    Type expected;
    if (kind(i) == CATCH) {
      expected = log_caught(a, y);
    } else {
      expected = kind(i) == SSB_INDEX ? log(ssb(y)) : log_n(a, y) - time(i) * z(a, y);
      for (a++; a <= last_age(i); a++) expected = log(exp(expected) + exp(log_n(a, y) - time(i) * z(a, y)));
      expected = fixed(catchability(i)) + (power(i) < 0 ? expected : value(power(i)) * expected);
    }
    Type error = (log_observed(i) - expected) / value(sd(i)), link = links(i, 0) >= 0;
    for (int gap = 0; gap < links.cols() && links(i, gap) >= 0; gap++) link *= value(links(i, gap));
    nll += fixed(sd(i)) - dnorm(error, link * before, sqrt(1 - link * link), true);
    before = error;
  }

  vector<Type> log_ssb = log(ssb), log_biomass = log(biomass), log_catch = log(caught), log_mean_f = log(mean_f);
  ADREPORT(log_ssb); ADREPORT(log_biomass); ADREPORT(log_catch); ADREPORT(log_mean_f);
  return nll;
}
