// The objective of `functional_response`, written a second time for TMB as a rival and an oracle.
//
// It covers the paper's base case: Holling type II, Beverton-Holt recruits and logistic selectivity. The tape holds
// only what changes: prey out of reach, fleets with no catch and unobserved years are skipped, feeding is worked out
// in the diet years alone, and each month's sweeps for F start from the month before.
#include <TMB.hpp>

static int whole_of(SEXP x, const char* name) { return Rf_asInteger(getListElement(x, name)); }
static vector<double> series_of(SEXP x, const char* name) { return asVector<double>(getListElement(x, name)); }
static matrix<double> table_of(SEXP x, const char* name) { return asMatrix<double>(getListElement(x, name)); }

struct Fleet {
  int species, date, a50, slope, q;
  vector<double> catches, index, index_sd;
  matrix<double> bins, counts;
  explicit Fleet(SEXP x)
      : species(whole_of(x, "species")), date(whole_of(x, "date")), a50(whole_of(x, "a50")), slope(whole_of(x, "slope")),
        q(whole_of(x, "q")), catches(series_of(x, "catch")), index(series_of(x, "index")), index_sd(series_of(x, "index_sd")),
        bins(table_of(x, "bins")), counts(table_of(x, "counts")) {}
};

// One predator species and one prey species. `best_age` is the predator age that meets this prey most, or -1.
struct Link {
  int predator, prey, attack, saturation, peak, best_age;
  vector<double> share, se;
  matrix<double> classes, counts;
  explicit Link(SEXP x)
      : predator(whole_of(x, "predator")), prey(whole_of(x, "prey")), attack(whole_of(x, "attack_rate")),
        saturation(whole_of(x, "saturation")), peak(whole_of(x, "preference_peak")), best_age(whole_of(x, "best_age")),
        share(series_of(x, "share")), se(series_of(x, "se")), classes(table_of(x, "classes")), counts(table_of(x, "counts")) {}
};

// Whole numbers other than years are positions in theta.
struct Species {
  int ssb, steepness, deviations, first_deviation, last_deviation, other_attack, other_saturation, shape,
      other_decline, other_mass, offset, decline, depth_shift;
  vector<double> regression;
  double sigma;
  explicit Species(SEXP x)
      : ssb(whole_of(x, "unfished_ssb")), steepness(whole_of(x, "steepness")), deviations(whole_of(x, "recruitment_deviations")),
        first_deviation(whole_of(x, "first_deviation")), last_deviation(whole_of(x, "last_deviation")),
        other_attack(whole_of(x, "other_attack_rate")), other_saturation(whole_of(x, "other_saturation")),
        shape(whole_of(x, "preference_shape")), other_decline(whole_of(x, "other_food_decline")),
        other_mass(whole_of(x, "other_food_mass")), offset(whole_of(x, "appetite_offset")),
        decline(whole_of(x, "appetite_decline")), depth_shift(whole_of(x, "depth_shift")),
        regression(series_of(x, "regression")), sigma(Rf_asReal(getListElement(x, "sigma"))) {}
};

template <class Item>
struct ListOf : std::vector<Item> {
  explicit ListOf(SEXP x) {
    for (int i = 0; i < LENGTH(x); i++) this->push_back(Item(VECTOR_ELT(x, i)));
  }
};
template <class Type> struct Fleets : ListOf<Fleet> { explicit Fleets(SEXP x) : ListOf<Fleet>(x) {} };
template <class Type> struct Links : ListOf<Link> { explicit Links(SEXP x) : ListOf<Link>(x) {} };
template <class Type> struct Stocks : ListOf<Species> { explicit Stocks(SEXP x) : ListOf<Species>(x) {} };

template <class Type>
Type positive_part(Type x) { return CppAD::CondExpGt(x, Type(0), x, Type(0)); }

template <class Type>
Type soft_cap(Type value, double cap) {
  Type excess = positive_part(Type(value - 0.9 * cap)), scaled = excess * (10 / cap);
  return value - excess + excess / sqrt(1 + scaled * scaled);
}

template <class Type>
Type multinomial(const vector<double>& counts, const vector<Type>& expected) {
  Type nll = -lgamma(counts.sum() + 1), scale = 1 / expected.sum();
  for (int b = 0; b < counts.size(); b++)
    if (counts(b) > 0) nll += lgamma(counts(b) + 1) - counts(b) * log(expected(b) * scale + 1e-10);
  return nll;
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(weight);            // month of age by group; a group is one age of one species
  DATA_VECTOR(mid_weight);
  DATA_VECTOR(maturity);
  DATA_VECTOR(m1);
  DATA_MATRIX(log_length_ratio);  // predator group by prey group, and 0 out of reach
  DATA_INTEGER(years);
  DATA_IVECTOR(diet_years);       // the first, and one past the last
  DATA_VECTOR(caps);              // of predation and of F, per month
  DATA_VECTOR(limits);            // of ration: lower, its sd, upper, its sd, slope, its sd
  DATA_SCALAR(other_m1);
  DATA_IVECTOR(prior_at);
  DATA_VECTOR(prior_mean);
  DATA_VECTOR(prior_sd);
  DATA_INTEGER(sweeps);
  DATA_STRUCT(stocks, Stocks);
  DATA_STRUCT(links, Links);
  DATA_STRUCT(fleets, Fleets);
  PARAMETER_VECTOR(theta);

  const int months = 12, groups = m1.size(), species = stocks.size(), ages = groups / species, n_fleets = fleets.size();
  const int unfished_sweeps = 30;
  const double most_m2 = asDouble(caps(0)), most_f = asDouble(caps(1));
  Type nll = 0;
  for (int i = 0; i < prior_at.size(); i++) nll -= dnorm(theta(prior_at(i)), prior_mean(i), prior_sd(i), true);

  // Preference, appetite and depth: Eqs. 19-23 and 43.
  std::vector<std::vector<int> > menu(groups);
  std::vector<bool> is_prey(groups, false);
  matrix<Type> preference(groups, groups), attack(groups, groups), crowding(groups, groups), saturation(groups, species);
  vector<Type> unsated(groups), other_attack(groups), other_food(groups);
  saturation.setZero();
  for (int p = 0; p < groups; p++) {
    const Species& own = stocks[p / ages];
    const int age = p % ages;
    if (age == 0) continue;
    Type offset = exp(theta(own.offset)), other = exp(-theta(own.other_decline) * age), total = 0;
    Type appetite = mid_weight(p) * exp(theta(own.decline) * log((offset + 5) / (offset + age)));
    unsated(p) = 1 + exp(theta(own.other_saturation)) * other;
    other_attack(p) = exp(theta(own.other_attack)) * appetite;
    other_food(p) = exp(theta(own.other_mass)) * other;
    for (const Link& link : links) {
      if (link.predator != p / ages) continue;
      Type rate = exp(theta(link.attack)) * appetite;
      if (link.best_age >= 0) rate *= exp(-theta(own.depth_shift) * std::abs(age - link.best_age));
      for (int g = link.prey * ages; g < (link.prey + 1) * ages; g++) {
        if (asDouble(log_length_ratio(p, g)) <= 0) continue;
        Type relative = log_length_ratio(p, g) / exp(theta(link.peak));
        total += preference(p, g) = exp((log(relative) - relative + 1) * (exp(theta(own.shape)) - 1)) + 1e-30;
        attack(p, g) = preference(p, g) * rate;
        saturation(p, link.prey) = exp(theta(link.saturation));
        menu[p].push_back(g);
        is_prey[g] = true;
      }
    }
    for (int g : menu[p]) attack(p, g) /= total;
  }

  // The unfished state, per recruit and then to scale.
  matrix<Type> cohorts(months, groups);
  vector<Type> m2(groups), numbers(groups), biomass(groups), pressure(groups), change(2);
  m2.setZero();
  change.setZero();
  for (int sweep = 0;; sweep++) {
    Type alive = 0;
    for (int g = 0; g < groups; g++) {
      Type survival = exp(-m1(g) / months - m2(g));
      if (g % ages == 0) alive = 1;
      for (int j = 0; j < months; j++, alive *= survival) cohorts(j, g) = alive;
      if (g % ages == ages - 1) cohorts(months - 1, g) /= 1 - survival;
      numbers(g) = cohorts.col(g).sum();
    }
    if (sweep == unfished_sweeps) break;
    pressure.setZero();
    for (int p = 0; p < groups; p++) {
      if (menu[p].empty()) continue;
      Type hunters = numbers(p) / (numbers((p / ages + 1) * ages - 1) * (unsated(p) + saturation.row(p).sum()));
      for (int g : menu[p]) pressure(g) += hunters * attack(p, g);
    }
    for (int g = 0; g < groups; g++) {
      Type next = soft_cap(pressure(g), most_m2);
      if (isDouble<Type>::value && sweep == unfished_sweeps - 1) change(0) += fabs(asDouble(next - m2(g)));
      m2(g) = next;
    }
  }
  vector<Type> alpha(species), beta(species);
  for (int s = 0; s < species; s++) {
    Type per_recruit = 0, unfished = exp(theta(stocks[s].ssb)), h = theta(stocks[s].steepness);
    for (int g = s * ages; g < (s + 1) * ages; g++)
      for (int j = 0; j < months; j++) per_recruit += cohorts(j, g) * weight(j, g) * maturity(g);
    Type monthly = unfished / per_recruit;
    for (int g = s * ages; g < (s + 1) * ages; g++) {
      numbers(g) *= monthly;
      for (int j = 0; j < months; j++) cohorts(j, g) *= monthly;
    }
    alpha(s) = 4 * h * monthly / (5 * h - 1);
    beta(s) = unfished * (1 - h) / (5 * h - 1);
  }
  for (int p = 0; p < groups; p++) {
    if (p % ages == 0) continue;
    vector<Type> unfished_prey(species);
    unfished_prey.setZero();
    Type per_fish = 1 / numbers((p / ages + 1) * ages - 1);
    other_attack(p) *= per_fish;
    for (int g : menu[p]) unfished_prey(g / ages) += preference(p, g) * numbers(g);
    for (int g : menu[p]) {
      crowding(p, g) = saturation(p, g / ages) * preference(p, g) / unfished_prey(g / ages);
      attack(p, g) *= per_fish;
    }
  }

  matrix<Type> selectivity(n_fleets, ages), caught(n_fleets, ages), ssb(years, species), eaten(groups, groups);
  matrix<Type> food(groups, species + 1);
  vector<Type> f(n_fleets), needed(n_fleets), correction(n_fleets), hunters(groups), m(groups), survival(groups);
  vector<Type> alive(groups), ration(groups), multiplier(species);
  std::vector<vector<Type> > selected(n_fleets, vector<Type>(ages));
  eaten.setZero();
  food.setZero();
  ration.setZero();
  correction.fill(1);
  for (int k = 0; k < n_fleets; k++)
    for (int a = 0; a < ages; a++)
      selectivity(k, a) = 1 / (1 + exp(-exp(theta(fleets[k].slope)) * (a - theta(fleets[k].a50))));

  for (int y = 0; y < years; y++) {
    caught.setZero();
    for (int s = 0; s < species; s++) {
      const Species& own = stocks[s];
      multiplier(s) = alpha(s);
      if (y < own.first_deviation || y > own.last_deviation) continue;
      Type deviation = theta(own.deviations + y - own.first_deviation);
      multiplier(s) *= exp(deviation - own.sigma * own.sigma / 2);
      nll -= dnorm(deviation, Type(0), Type(own.sigma), true);
    }
    for (int month = 0; month < months; month++) {
      for (int s = 0; s < species; s++) {
        Type spawners = 0;
        for (int g = (s + 1) * ages - 1; g >= s * ages; g--) {
          if (g == s * ages) cohorts(0, g) = multiplier(s) * spawners / (beta(s) + spawners);
          numbers(g) = biomass(g) = 0;
          for (int j = 0; j < months; j++) {
            numbers(g) += cohorts(j, g);
            biomass(g) += cohorts(j, g) * weight(j, g);
          }
          spawners += biomass(g) * maturity(g);
        }
        if (month == 0) ssb(y, s) = spawners;
      }

      pressure.setZero();
      for (int p = 0; p < groups; p++) {
        if (p % ages == 0) continue;
        Type sated = unsated(p);
        for (int g : menu[p]) sated += crowding(p, g) * numbers(g);
        hunters(p) = numbers(p) / sated;
        for (int g : menu[p]) pressure(g) += hunters(p) * attack(p, g);
      }
      for (int g = 0; g < groups; g++) {
        m2(g) = is_prey[g] ? soft_cap(pressure(g), most_m2) : Type(0);
        m(g) = m1(g) / months + m2(g);
      }

      for (int s = 0; s < species; s++) {
        const int first = s * ages;
        std::vector<int> fishing;
        vector<Type> guess(n_fleets);
        for (int k = 0; k < n_fleets; k++) {
          if (fleets[k].species != s || fleets[k].catches(y) == 0) continue;
          fishing.push_back(k);
          for (int a = 0; a < ages; a++) selected[k](a) = selectivity(k, a) * biomass(first + a);
          guess(k) = fleets[k].catches(y) / months / selected[k].sum();
          f(k) = soft_cap(Type(guess(k) * correction(k)), most_f);
        }
        for (int sweep = 0;; sweep++) {
          const bool is_last = sweep == sweeps || fishing.empty();
          for (int a = 0; a < ages; a++) {
            Type z = m(first + a);
            for (int k : fishing) z += f(k) * selectivity(k, a);
            survival(first + a) = exp(-z);
            alive(first + a) = (1 - survival(first + a)) / z;
          }
          if (is_last) break;
          for (int k : fishing) {
            needed(k) = fleets[k].catches(y) / months / (selected[k] * alive.segment(first, ages)).sum();
            Type next = soft_cap(needed(k), most_f);
            if (isDouble<Type>::value && sweep == sweeps - 1)
              change(1) = std::max(asDouble(change(1)), fabs(asDouble(next - f(k))));
            f(k) = next;
          }
        }
        for (int k : fishing) {
          Type shortfall = log(needed(k) / f(k)) / 0.05;
          nll += shortfall * shortfall * (0.5 / months);
          correction(k) = needed(k) / guess(k);
          if (fleets[k].counts.row(y).sum() > 0)
            for (int a = 0; a < ages; a++) caught(k, a) += f(k) * numbers(first + a) * alive(first + a);
        }
      }

      for (int k = 0; k < n_fleets; k++) {
        const Fleet& fleet = fleets[k];
        if (month != fleet.date) continue;
        Type index = 0;
        for (int a = 0; a < ages; a++) {
          if (fleet.index(y) > 0) index += selectivity(k, a) * biomass(fleet.species * ages + a);
          if (fleet.catches.sum() == 0) caught(k, a) = numbers(fleet.species * ages + a);
        }
        if (fleet.index(y) > 0)
          nll -= dnorm(Type(log(fleet.index(y))), theta(fleet.q) + log(index), Type(fleet.index_sd(y)), true);
      }

      if (y >= diet_years(0) && y < diet_years(1)) {
        Type other_z = other_m1 / months;
        vector<Type> exposed(groups), exposed_biomass(groups), meal(species + 1);
        for (int g = 0; g < groups; g++) {
          if (g % ages > 0) other_z += hunters(g) * other_attack(g);
          if (!is_prey[g]) continue;
          Type kept = alive(g) * CppAD::CondExpGt(pressure(g), Type(0.5 * most_m2), Type(m2(g) / pressure(g)), Type(1));
          exposed(g) = kept * numbers(g);
          exposed_biomass(g) = kept * biomass(g);
        }
        Type other_alive = (1 - exp(-other_z)) / other_z;
        for (int p = 0; p < groups; p++) {
          if (p % ages == 0) continue;
          meal.setZero();
          meal(species) = other_attack(p) * other_food(p) * other_alive;
          for (int g : menu[p]) {
            meal(g / ages) += attack(p, g) * exposed_biomass(g);
            eaten(p, g) += hunters(p) * exposed(g);
          }
          for (int s = 0; s <= species; s++) food(p, s) += hunters(p) * meal(s);
          ration(p) += hunters(p) * meal.sum() / biomass(p);
        }
      }

      for (int g = groups - 1; g >= 0; g--) {
        Type stays = g % ages == ages - 1 ? cohorts(months - 1, g) * survival(g) : Type(0);
        for (int j = months - 1; j > 0; j--) cohorts(j, g) = cohorts(j - 1, g) * survival(g);
        cohorts(months - 1, g) += stays;
        if (g % ages > 0) cohorts(0, g) = cohorts(months - 1, g - 1) * survival(g - 1);
      }
    }

    for (int k = 0; k < n_fleets; k++) {
      const Fleet& fleet = fleets[k];
      if (fleet.counts.row(y).sum() == 0) continue;
      vector<Type> lengths(fleet.bins.cols());
      lengths.setZero();
      for (int a = 0; a < ages; a++) {
        Type seen = caught(k, a) * selectivity(k, a);
        for (int b = 0; b < lengths.size(); b++)
          if (fleet.bins(a, b) > 0) lengths(b) += seen * fleet.bins(a, b);
      }
      nll += multinomial<Type>(vector<double>(fleet.counts.row(y).transpose().array()), lengths);
    }
  }

  // Stomachs and rations: Eqs. 35-40 and 44.
  for (const Link& link : links) {
    const int first = link.predator * ages;
    for (int c = 0; c < link.share.size(); c++) {
      Type part = 0, all = 0;
      for (int a = 1; a < ages; a++) {
        part += link.classes(a, c) * food(first + a, link.prey);
        all += link.classes(a, c) * food.row(first + a).sum();
      }
      nll -= dnorm(Type(link.share(c)), Type(part / all), Type(link.se(c)), true);
    }
    for (int a = 1; a < ages; a++) {
      if (link.counts.row(a).sum() == 0) continue;
      vector<Type> by_age(ages);
      by_age.setZero();
      for (int g : menu[first + a])
        if (g / ages == link.prey) by_age(g % ages) = eaten(first + a, g) * attack(first + a, g);
      nll += multinomial<Type>(vector<double>(link.counts.row(a).transpose().array()), by_age);
    }
  }
  for (int s = 0; s < species; s++) {
    Type slope = 0;
    for (int a = 1; a < ages; a++) {
      Type percent = ration(s * ages + a) * (100.0 / 365 / (diet_years(1) - diet_years(0)));
      Type beyond = positive_part(Type(limits(0) - percent)) / limits(1) + positive_part(Type(percent - limits(2))) / limits(3);
      nll += 0.5 * beyond * beyond;
      slope += stocks[s].regression(a - 1) * log(percent);
    }
    Type error = (slope - limits(4)) / limits(5);
    nll += 0.5 * error * error;
  }

  REPORT(change);
  ADREPORT(ssb);
  return nll;
}
