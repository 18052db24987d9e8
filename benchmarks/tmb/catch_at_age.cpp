// The objective of `catch_at_age`, written a second time for TMB as a rival and an oracle.
//
// The tape holds only what changes: survival of ages that nobody eats is computed once, empty diet cells and
// unobserved years are skipped, and the sweeps are unrolled no further than the tolerance needs.
#include <TMB.hpp>

enum Form { LOGISTIC, FREE, GIVEN };

struct Fleet {
  int first, ages, fishery, a50, slope, selectivity, f, q, form;
  double time, curvature, decrease, floor, bias;
  vector<double> age, reached, fished, catches, catch_sd, index, index_sd;
  matrix<double> per_fish, table;  // table: a given curve by year, or a free curve's parameters by age
  std::vector<matrix<double> > bins, counts;

  explicit Fleet(SEXP x) {
    int* whole[] = {&first, &ages, &fishery, &a50, &slope, &selectivity, &f, &q, &form};
    const char* whole_names[] = {"first", "ages", "fishery", "a50", "slope", "selectivity", "f", "q", "form"};
    for (int i = 0; i < 9; i++) *whole[i] = Rf_asInteger(getListElement(x, whole_names[i]));
    vector<double>* series[] = {&age, &reached, &fished, &catches, &catch_sd, &index, &index_sd};
    const char* series_names[] = {"age", "reached", "fished", "catch", "catch_sd", "index", "index_sd"};
    for (int i = 0; i < 7; i++) *series[i] = asVector<double>(getListElement(x, series_names[i]));
    double* real[] = {&time, &curvature, &decrease, &floor, &bias};
    const char* real_names[] = {"time", "curvature", "decrease", "floor", "bias"};
    for (int i = 0; i < 5; i++) *real[i] = Rf_asReal(getListElement(x, real_names[i]));
    table = asMatrix<double>(getListElement(x, "table"));
    per_fish = asMatrix<double>(getListElement(x, "per_fish"));
    SEXP compositions = getListElement(x, "compositions");
    for (int i = 0; i < LENGTH(compositions); i++) {
      bins.push_back(asMatrix<double>(getListElement(VECTOR_ELT(compositions, i), "bins")));
      counts.push_back(asMatrix<double>(getListElement(VECTOR_ELT(compositions, i), "counts")));
    }
  }
};

template <class Type>
struct Fleets : std::vector<Fleet> {
  explicit Fleets(SEXP x) {
    for (int i = 0; i < LENGTH(x); i++) push_back(Fleet(VECTOR_ELT(x, i)));
  }
};

// Selectivity as years by ages. A free curve adds its penalties to nll.
template <class Type>
matrix<Type> selectivity_of(const Fleet& fleet, const vector<Type>& theta, int years, Type& nll) {
  if (fleet.form == GIVEN) return fleet.table.template cast<Type>();
  vector<Type> curve(fleet.ages);
  if (fleet.form == LOGISTIC) {
    Type slope = exp(theta(fleet.slope));
    for (int a = 0; a < fleet.ages; a++)
      curve(a) = fleet.reached(a) / (1 + exp(-slope * (fleet.age(a) - theta(fleet.a50))));
  } else {
    vector<Type> level(fleet.ages);
    for (int a = 0; a < fleet.ages; a++) {
      level(a) = 0;
      for (int i = 0; i < fleet.table.rows(); i++)
        if (fleet.table(i, a) > 0) level(a) = theta(fleet.selectivity + i);
      curve(a) = fleet.reached(a) * exp(level(a));
    }
    Type scale = Type(fleet.ages) / curve.sum();
    curve *= scale;
    for (int a = 0; a + 1 < fleet.ages; a++) {
      if (fleet.reached(a) == 0) continue;
      Type rise = level(a + 1) - level(a), fall = CppAD::CondExpLt(rise, Type(0), rise, Type(0));
      nll += 0.5 * fleet.decrease * fall * fall;
      if (a + 2 == fleet.ages) break;
      Type bend = level(a + 2) - level(a + 1) - rise;
      nll += 0.5 * fleet.curvature * bend * bend;
    }
  }
  matrix<Type> by_year(years, fleet.ages);
  for (int y = 0; y < years; y++)
    for (int a = 0; a < fleet.ages; a++) by_year(y, a) = curve(a);
  return by_year;
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(weight);          // year by group; a group is one age of one species
  DATA_MATRIX(spawning_weight);
  DATA_MATRIX(m1);
  DATA_IVECTOR(first);          // each species' first group, and one past the last
  DATA_IVECTOR(plus_group);
  DATA_VECTOR(sigma);
  DATA_IVECTOR(starts_unfished);
  DATA_IVECTOR(mean_recruits);  // positions in theta
  DATA_IVECTOR(recruits);
  DATA_IVECTOR(initial);
  DATA_IVECTOR(predators);      // groups
  DATA_IVECTOR(prey);
  DATA_MATRIX(ration);          // year by predator
  DATA_VECTOR(other_food);
  DATA_IVECTOR(stomach_years);
  DATA_ARRAY(diet);             // stomach year, predator, prey and then other food
  DATA_MATRIX(stomach_weight);  // each stomach year's weight in a predator's average
  DATA_INTEGER(one_diet);       // the same diet in every year, which can then leave the sum over years
  DATA_INTEGER(sweeps);
  DATA_STRUCT(fleets, Fleets);
  PARAMETER_VECTOR(theta);
  // TMB integrates out whole vectors by name, so random effects come apart and are put into their places.
  if (!Rf_isNull(getListElement(this->data, "effect_at"))) {
    DATA_IVECTOR(effect_at);
    DATA_IVECTOR(sigma_at);
    PARAMETER_VECTOR(effects);
    for (int i = 0; i < effects.size(); i++) theta(effect_at(i)) = effects(i);
    for (int s = 0; s < sigma.size(); s++) sigma(s) = exp(theta(sigma_at(s)));
  }

  const int years = weight.rows(), groups = weight.cols(), species = sigma.size();
  const int n_predators = predators.size(), n_prey = prey.size();

  Type nll = 0;
  std::vector<matrix<Type> > selectivity;
  std::vector<vector<Type> > effort;
  matrix<Type> base_z = m1;
  for (const Fleet& fleet : fleets) {
    matrix<Type> curve = selectivity_of(fleet, theta, years, nll);
    vector<Type> f(years);
    for (int y = 0; y < years && fleet.fishery; y++) {
      f(y) = fleet.fished(y) * exp(theta(fleet.f + y));
      for (int a = 0; a < fleet.ages; a++) base_z(y, fleet.first + a) += f(y) * curve(y, a);
    }
    selectivity.push_back(curve);
    effort.push_back(f);
  }

  matrix<Type> z = base_z, survival(years, groups), alive(years, groups), numbers(years, groups), mean(years, groups);
  for (int y = 0; y < years; y++)
    for (int g = 0; g < groups; g++) {
      survival(y, g) = exp(-z(y, g));
      alive(y, g) = (1 - survival(y, g)) / z(y, g);
    }
  for (int s = 0; s < species; s++) {
    for (int y = 0; y < years; y++) numbers(y, first(s)) = exp(theta(recruits(s) + y));
    for (int g = first(s) + 1; g < first(s + 1); g++) numbers(0, g) = exp(theta(initial(s) + g - first(s) - 1));
  }

  std::vector<std::vector<int> > menu(n_predators);
  for (int p = 0; p < n_predators; p++)
    for (int k = 0; k < n_prey; k++) {
      double total = 0;
      for (int t = 0; t < stomach_years.size(); t++) total += asDouble(diet(t, p, k));
      if (total > 0) menu[p].push_back(k);
    }

  matrix<Type> m2(years, n_prey), previous(years, n_prey), biomass(years, n_prey), suitability(n_predators, n_prey + 1);
  vector<Type> rarity(n_prey), preference(n_prey);
  m2.setZero();
  previous.setZero();
  for (int sweep = 0;; sweep++) {
    for (int s = 0; s < species; s++)
      for (int y = 1; y < years; y++) {
        const int last = first(s + 1) - 1;
        for (int g = first(s) + 1; g <= last; g++) numbers(y, g) = numbers(y - 1, g - 1) * survival(y - 1, g - 1);
        if (plus_group(s)) numbers(y, last) += numbers(y - 1, last) * survival(y - 1, last);
      }
    mean = numbers.cwiseProduct(alive);
    if (sweep == sweeps) break;

    for (int y = 0; y < years; y++)
      for (int k = 0; k < n_prey; k++) biomass(y, k) = mean(y, prey(k)) * weight(y, prey(k));
    suitability.setZero();
    for (int t = 0; t < stomach_years.size(); t++) {
      for (int k = 0; k < n_prey; k++) rarity(k) = 1 / biomass(stomach_years(t), k);
      for (int p = 0; p < n_predators; p++) {
        if (asDouble(stomach_weight(t, p)) == 0) continue;
        Type other = diet(t, p, n_prey) / other_food(p), total = other;
        for (int k : menu[p]) total += preference(k) = diet(t, p, k) * rarity(k);
        Type scale = stomach_weight(t, p) / total;
        for (int k : menu[p]) suitability(p, k) += (one_diet ? rarity(k) : preference(k)) * scale;
        suitability(p, n_prey) += other * scale;
      }
    }
    for (int p = 0; p < n_predators && one_diet; p++)
      for (int k : menu[p]) suitability(p, k) *= diet(0, p, k);

    previous = m2;
    m2.setZero();
    for (int p = 0; p < n_predators; p++) {
      if (menu[p].empty()) continue;
      Type other = suitability(p, n_prey) * other_food(p);
      for (int y = 0; y < years; y++) {
        Type food = other;
        for (int k : menu[p]) food += suitability(p, k) * biomass(y, k);
        Type pressure = mean(y, predators(p)) * ration(y, p) / food;
        for (int k : menu[p]) m2(y, k) += pressure * suitability(p, k);
      }
    }
    for (int y = 0; y < years; y++)
      for (int k = 0; k < n_prey; k++) {
        const int g = prey(k);
        z(y, g) = base_z(y, g) + m2(y, k);
        survival(y, g) = exp(-z(y, g));
        alive(y, g) = (1 - survival(y, g)) / z(y, g);
      }
  }

  for (size_t i = 0; i < fleets.size(); i++) {
    const Fleet& fleet = fleets[i];
    vector<Type> seen(fleet.ages);
    for (int y = 0; y < years; y++) {
      Type landed = 0, index = 0;
      for (int a = 0; a < fleet.ages; a++) {
        const int g = fleet.first + a;
        Type selected = selectivity[i](y, a) * numbers(y, g) * exp(-fleet.time * z(y, g));
        seen(a) = fleet.fishery ? effort[i](y) * selectivity[i](y, a) * mean(y, g) : selected;
        landed += seen(a) * weight(y, g);
        index += selected * fleet.per_fish(y, a);
      }
      const double catch_sd = fleet.catch_sd(y), index_sd = fleet.index_sd(y), bias = fleet.bias / 2;
      if (fleet.catches(y) > 0)
        nll -= dnorm(Type(log(fleet.catches(y)) + bias * catch_sd * catch_sd), log(landed), Type(catch_sd), true);
      if (fleet.index(y) > 0)
        nll -= dnorm(Type(log(fleet.index(y)) + bias * index_sd * index_sd), theta(fleet.q) + log(index),
                     Type(index_sd), true);
      vector<Type> shares = seen * (1 / seen.sum());
      for (size_t c = 0; c < fleet.bins.size(); c++) {
        nll -= lgamma(fleet.counts[c].row(y).sum() + 1);
        for (int b = 0; b < fleet.bins[c].cols(); b++) {
          const double count = fleet.counts[c](y, b);
          if (count == 0) continue;
          Type share = fleet.floor;
          for (int a = 0; a < fleet.ages; a++)
            if (fleet.bins[c](a, b) > 0) share += shares(a) * fleet.bins[c](a, b);
          nll += lgamma(count + 1) - count * log(share);
        }
      }
    }
  }

  matrix<Type> ssb(years, species);
  for (int s = 0; s < species; s++) {
    Type expected = theta(mean_recruits(s)) - sigma(s) * sigma(s) / 2;
    for (int y = 0; y < years; y++) nll -= dnorm(theta(recruits(s) + y), expected, sigma(s), true);
    for (int g = first(s) + 1; g < first(s + 1); g++) {
      const matrix<Type>& before = starts_unfished(s) ? m1 : z;
      expected -= before(0, g - 1);
      if (plus_group(s) && g == first(s + 1) - 1) expected -= log(1 - exp(-before(0, g)));
      nll -= dnorm(theta(initial(s) + g - first(s) - 1), expected, sigma(s), true);
    }
    const int ages = first(s + 1) - first(s);
    ssb.col(s) = numbers.middleCols(first(s), ages).cwiseProduct(spawning_weight.middleCols(first(s), ages)).rowwise().sum();
  }

  matrix<Type> change = m2 - previous;
  REPORT(change);
  ADREPORT(ssb);
  ADREPORT(m2);
  return nll;
}
