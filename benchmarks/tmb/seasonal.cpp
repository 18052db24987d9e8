// The objective of `seasonal` with predation on opening numbers, written a second time for TMB as a rival and an oracle.
//
// The tape holds only what changes: empty predator-prey pairs, closed seasons and unobserved cells are skipped, and
// an eater's attraction to a species is applied once to the sum of its ages.
#include <TMB.hpp>

enum Form { MEAN, RICKER, BEVERTON_HOLT, HOCKEY_STICK };
// `sweeps` names a stage of the search. Any value above 0 is the whole model.
enum Stage { STOMACHS_TO_SINGLE_STOCKS = -1, SINGLE_STOCKS = 0 };

template <class Type>
Type mean_share(Type z) { return (1 - exp(-z)) / z; }

template <class Type>
Type normal(Type error, Type precision, Type log_sd) {
  Type scaled = error * precision;
  return scaled * scaled / 2 + log_sd + 0.5 * std::log(2 * M_PI);
}

#define REALS(name) vector<double> name = asVector<double>(getListElement(TMB_OBJECTIVE_PTR->data, #name))
#define WHOLES(name) vector<int> name = asVector<int>(getListElement(TMB_OBJECTIVE_PTR->data, #name))

template <class Type>
Type objective_function<Type>::operator()() {
  PARAMETER_VECTOR(theta);
  DATA_INTEGER(sweeps);
  WHOLES(sizes); WHOLES(is_log); WHOLES(first); WHOLES(plus_group); WHOLES(recruit_season);
  const int years = sizes(0), seasons = sizes(1), groups = sizes(2), eaters = sizes(3), species = first.size() - 1;
  const int times = years * seasons, foods = species + 1, predators = sizes(4);
  // Positions among the parameters count from 1, and 0 stands for the number 1.
  std::vector<Type> value(theta.size() + 1, Type(1)), log_value(theta.size() + 1, Type(0));
  for (int i = 0; i < theta.size(); i++) {
    value[i + 1] = is_log(i) ? exp(theta(i)) : theta(i);
    log_value[i + 1] = theta(i);
  }
  std::vector<Type> inverse(value.size());
  for (size_t i = 0; i < value.size(); i++) inverse[i] = 1 / value[i];

  // Fishing: one row for each fished cell, as a pattern times a year effect.
  WHOLES(pattern_season); WHOLES(pattern_age); REALS(pattern_known);
  WHOLES(f_pattern); WHOLES(f_year); WHOLES(f_at); WHOLES(f_observation);
  std::vector<Type> pattern(pattern_known.size()), fleet_f(f_at.size()), z(times * groups);
  for (size_t i = 0; i < pattern.size(); i++)
    pattern[i] = pattern_known(i) * value[pattern_season(i)] * value[pattern_age(i)];
  REALS(m1); REALS(m); REALS(kills);
  for (int i = 0; i < times * groups; i++) z[i] = sweeps > 0 ? m1(i) : m(i);
  for (int i = 0; i < f_at.size(); i++) z[f_at(i)] += fleet_f[i] = pattern[f_pattern(i)] * value[f_year(i)];

  // Tastes.
  REALS(known_attraction); WHOLES(vulnerability_at); WHOLES(overlap_at); WHOLES(size_at);
  std::vector<Type> attraction(known_attraction.size()), slope(predators), preferred(predators), sharpness(predators);
  for (size_t i = 0; i < attraction.size(); i++)
    attraction[i] = known_attraction(i) * value[vulnerability_at(i % (predators * foods))] * value[overlap_at(i)];
  for (int p = 0; p < predators; p++) {
    slope[p] = size_at(p) ? value[size_at(p)] : Type(0);
    preferred[p] = value[size_at(predators + p)];
    sharpness[p] = inverse[size_at(2 * predators + p)] * inverse[size_at(2 * predators + p)] / 2;
  }
  auto liking = [&](int p, double log_ratio) {
    Type miss = log_ratio - preferred[p];
    return exp(-sharpness[p] * miss * miss);
  };

  // The population. The pairs of each season and eater run from `pairs_from`, in order of prey.
  WHOLES(recruits_at); WHOLES(initial_at); WHOLES(predator_of); WHOLES(eater_group); WHOLES(species_of);
  WHOLES(pairs_from); WHOLES(pair_prey);
  REALS(appetite); REALS(log_eater_weight); REALS(log_reference_weight);
  REALS(log_weight); REALS(on_offer); REALS(exposed);
  std::vector<Type> n((times + 1) * groups, Type(0)), survival(times * groups), offered(groups), pressed(groups);
  for (int g = 0; g < groups; g++) n[g] = initial_at(g) ? value[initial_at(g)] : Type(0);
  for (int t = 0; t < times; t++) {
    const int season = t % seasons, now = t * groups;
    for (int k = 0; k < species; k++)
      if (season == recruit_season(k)) n[now + first(k)] = value[recruits_at(k) + t / seasons];
    for (int g = 0; g < groups; g++) {
      offered[g] = on_offer(now + g) > 0 ? n[now + g] * on_offer(now + g) : Type(0);
      pressed[g] = 0;
    }
    for (int e = 0; sweeps > 0 && e < eaters; e++) {
      const int at = t * eaters + e, from = pairs_from(at), to = pairs_from(at + 1), p = predator_of(e);
      if (from == to) continue;
      const bool choosy = size_at(2 * predators + p);
      const Type* likes = &attraction[(season * predators + p) * foods];
      Type food = likes[species] * exp(slope[p] * (log_eater_weight(at) - log_reference_weight(p))), own = 0;
      std::vector<Type> size(to - from, Type(1));
      for (int i = from; i < to; i++) {
        const int g = pair_prey(i), k = species_of(g);
        if (choosy) size[i - from] = liking(p, log_eater_weight(at) - log_weight(now + g));
        own += size[i - from] * offered[g];
        if (i + 1 == to || species_of(pair_prey(i + 1)) != k) { food += likes[k] * own; own = 0; }
      }
      Type pressure = (eater_group(e) < 0 ? Type(1) : n[now + eater_group(e)]) * appetite(at) / food;
      for (int i = from; i < to; i++) {
        const int g = pair_prey(i), k = species_of(g);
        if (i == from || species_of(pair_prey(i - 1)) != k) own = pressure * likes[k];
        pressed[g] += own * size[i - from];
      }
    }
    for (int g = 0; g < groups; g++) {
      z[now + g] += pressed[g] * (exposed(now + g) * kills(g));
      survival[now + g] = exp(-z[now + g]);
      const int k = species_of(g), older = season + 1 < seasons ? g : g + 1 < first(k + 1) ? g + 1 : plus_group(k) ? g : -1;
      if (older >= 0) n[now + groups + older] += n[now + g] * survival[now + g];
    }
  }

  // Catches and surveys.
  Type nll = 0;
  REALS(log_observed); REALS(observation_weight); WHOLES(sd_at);
  std::vector<Type> predicted(log_observed.size(), Type(0));
  for (int i = 0; i < f_at.size(); i++)
    if (f_observation(i) >= 0) predicted[f_observation(i)] += fleet_f[i] * n[f_at(i)] * (1 - survival[f_at(i)]) / z[f_at(i)];
  WHOLES(survey_at); WHOLES(survey_observation); WHOLES(catchability_at); REALS(survey_start); REALS(survey_length);
  for (int i = 0; i < survey_at.size(); i++) {
    Type seen = value[catchability_at(i)] * n[survey_at(i)];
    if (survey_start(i) > 0) seen *= exp(-z[survey_at(i)] * survey_start(i));
    if (survey_length(i) > 0) seen *= mean_share(z[survey_at(i)] * survey_length(i));
    predicted[survey_observation(i)] = seen;
  }
  for (int i = 0; i < log_observed.size(); i++)
    nll += observation_weight(i) * normal(log_observed(i) - log(predicted[i]), inverse[sd_at(i)], log_value[sd_at(i)]);

  // Recruitment, from spawners at the start of their season.
  REALS(spawning); WHOLES(form); WHOLES(lag); WHOLES(level_at); WHOLES(shape_at); WHOLES(sigma_at);
  REALS(ssb_unit); REALS(recruitment_weight);
  vector<Type> ssb(years * species);
  ssb.setZero();
  for (int i = 0; i < times * groups; i++)
    if (spawning(i) > 0) ssb(i / groups / seasons * species + species_of(i % groups)) += n[i] * spawning(i);
  for (int i = 0; i < years * species; i++) {
    const int k = i % species, year = i / species;
    if (recruitment_weight(i) == 0) continue;
    Type parents = ssb(std::max(year - lag(k), 0) * species + k), shape = value[shape_at(k)];
    Type median = log_value[level_at(k)];
    if (form(k) == RICKER) median += log(parents) - shape * parents / ssb_unit(k);
    if (form(k) == BEVERTON_HOLT) median += log(parents / (1 + shape * parents / ssb_unit(k)));
    if (form(k) == HOCKEY_STICK) median += log(CppAD::CondExpLt(parents, shape, parents, shape));
    Type error = log_value[recruits_at(k) + year] - median;
    nll += recruitment_weight(i) * normal(error, inverse[sigma_at(k)], log_value[sigma_at(k)]);
  }
  ADREPORT(ssb);
  double change = 0;
  REPORT(change);
  if (sweeps == SINGLE_STOCKS) return nll;

  // Stomachs. Entries are bins by samples.
  WHOLES(term_class); WHOLES(numbers_at); REALS(share); WHOLES(cell_class); WHOLES(entry); WHOLES(attraction_at);
  REALS(prey_weight); REALS(log_ratio); REALS(is_other); REALS(other_size); WHOLES(sample_predator);
  WHOLES(present); REALS(log_share); REALS(given); REALS(effort); WHOLES(precision_at); REALS(sample_weight);
  const int samples = given.size();
  std::vector<Type> at_length(sizes(5), Type(0)), suitable(present.size(), Type(0));
  for (int i = 0; i < share.size(); i++) at_length[term_class(i)] += share(i) * n[numbers_at(i)];
  for (int i = 0; i < entry.size(); i++) {
    const int p = sample_predator(entry(i) % samples);
    Type tonnes = at_length[cell_class(i)] * prey_weight(i);
    suitable[entry(i)] += size_at(2 * predators + p) ? tonnes * liking(p, log_ratio(i)) : tonnes;
  }
  for (int s = 0; s < samples; s++) {
    Type total = 0, concentration = given(s) > 0 ? Type(given(s)) : value[precision_at(s)] * effort(s) - 1;
    for (int i = s; i < present.size(); i += samples) {
      if (is_other(i) > 0) suitable[i] = exp(slope[sample_predator(s)] * other_size(s));
      if (present(i)) total += suitable[i] *= attraction[attraction_at(i)];
    }
    Type term = -lgamma(concentration), scale = concentration / total;
    for (int i = s; i < present.size(); i += samples) {
      if (!present(i)) continue;
      Type alpha = scale * suitable[i];
      term += lgamma(alpha) - (alpha - 1) * log_share(i);
    }
    nll += sample_weight(s) * term;
  }
  return nll;
}
