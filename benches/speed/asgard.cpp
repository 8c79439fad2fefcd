// Times one case in ASGarD 0.9.0, through its public API.
//
//     asgard (laplacian | mass | solve | step | two_stream) DIMENSION DEGREE LEVEL
//
// Each line on standard input holds a solver tolerance, and asks for one run. The answer is a line with the seconds,
// the number of unknowns and, for a solve, the L2 distance from the projection of the exact solution.

#include "asgard.hpp"

#include <chrono>
#include <functional>

namespace {

using Values = std::vector<double>;
using Scheme = asgard::pde_scheme<double>;
using Manager = asgard::discretization_manager<double>;
using Profile = asgard::sfixed_func1d<double>;

struct Case {
  std::string kind;
  int dim, degree, level;
};

Profile profile(std::function<double(double)> f) {
  return [f](Values const &x, Values &y) { std::transform(x.begin(), x.end(), y.begin(), f); };
}

// scale · Π sin(frequency · xᵢ)
asgard::separable_func<double> sines(int dim, double frequency, double scale) {
  std::vector<Profile> factors(dim, profile([=](double x) { return std::sin(frequency * x); }));
  factors[0] = profile([=](double x) { return scale * std::sin(frequency * x); });
  return asgard::separable_func<double>(factors);
}

void add_on_each_axis(Scheme &scheme, int dim, asgard::term_1d<double> const &factor) {
  for (int axis = 0; axis < dim; axis++) {
    std::vector<asgard::term_1d<double>> factors(dim);
    factors[axis] = factor;
    scheme += asgard::term_md<double>(factors);
  }
}

// Vlasov-Poisson in 1+1 dimensions, with each velocity split into its two signs.
Scheme plasma(asgard::prog_opts const &options) {
  asgard::domain_range const side{-2 * M_PI, 2 * M_PI};
  Scheme scheme(options, asgard::pde_domain<double>(asgard::position_dims{1}, asgard::velocity_dims{1}, {side, side}));
  for (double sign : {1, -1}) {
    Profile const part = profile([=](double speed) { return sign * speed > 0 ? speed : 0; });
    auto const divergence = [=](asgard::boundary_type ends) {
      return asgard::term_div<double>(1, sign > 0 ? asgard::flux_type::upwind : asgard::flux_type::downwind, ends);
    };
    using Factors = std::vector<asgard::term_1d<double>>;
    scheme += asgard::term_md<double>(Factors{divergence(asgard::boundary_type::periodic), asgard::term_volume<double>(part)});
    scheme += asgard::term_md<double>(Factors{asgard::volume_electric<double>(part), divergence(asgard::boundary_type::bothsides)});
  }
  Profile const wave = profile([](double x) { return 1 - std::cos(x / 2) / 2; });
  Profile const beams = profile([](double v) { return v * v * std::exp(-v * v) / std::sqrt(M_PI); });
  scheme.add_initial(asgard::separable_func<double>(std::vector<Profile>{wave, beams}));
  return scheme;
}

Manager discretise(Case const &c, double tolerance) {
  asgard::prog_opts options;
  options.degree = c.degree;
  options.start_levels = {c.level};
  if (c.kind == "solve") {
    options.step_method = asgard::time_method::steady;
    options.solver = asgard::solver_method::bicgstab;  // Its GMRES takes twice as long.
    options.precon = asgard::precon_method::jacobi;
    options.isolver_tolerance = tolerance;
    options.isolver_iterations = 10000;
  } else {
    options.step_method = asgard::time_method::rk3;
    options.dt = 1e-4;
    options.num_time_steps = 100000;
  }
  if (c.kind == "two_stream") return Manager(plasma(options));
  Scheme scheme(options, asgard::pde_domain<double>(std::vector<asgard::domain_range>(c.dim, {0, 1})));
  if (c.kind == "mass") {
    std::vector<asgard::term_1d<double>> factors;
    for (int i = 0; i < c.dim; i++)
      factors.push_back(asgard::term_volume<double>(profile([i](double x) { return 1 + std::sin(2 * M_PI * x + i) / 2; })));
    scheme += asgard::term_md<double>(factors);
  } else if (c.kind == "step") {
    add_on_each_axis(scheme, c.dim, asgard::term_div<double>(1, asgard::flux_type::upwind, asgard::boundary_type::periodic));
    scheme.add_initial(sines(c.dim, 2 * M_PI, 1));
  } else {
    // Local DG with Dirichlet conditions, and the penalty 1/h of ASGarD's own elliptic example.
    asgard::term_1d<double> divergence = asgard::term_div<double>(-1, asgard::flux_type::upwind);
    asgard::term_1d<double> gradient = asgard::term_grad<double>(1, asgard::flux_type::upwind, asgard::boundary_type::bothsides);
    asgard::term_1d<double> second({divergence, gradient});
    second.set_penalty(1 << c.level);
    add_on_each_axis(scheme, c.dim, second);
    scheme.add_source(sines(c.dim, M_PI, c.dim * M_PI * M_PI));
  }
  return Manager(std::move(scheme));
}

double distance_from_projection(Manager const &manager) {
  Values projection = manager.project_function(sines(manager.num_dims(), M_PI, 1));
  double square = 0;
  for (size_t i = 0; i < projection.size(); i++) square += std::pow(projection[i] - manager.current_state()[i], 2);
  return std::sqrt(square);
}

}  // namespace

int main(int count, char **arguments) {
  if (count != 5) return 2;
  Case const c{arguments[1], std::stoi(arguments[2]), std::stoi(arguments[3]), std::stoi(arguments[4])};
  std::optional<Manager> manager;
  Values input, output;
  if (c.kind != "solve") {
    manager.emplace(discretise(c, 0));
    for (int64_t i = 0; i < manager->state_size(); i++) input.push_back(std::sin(i));
    output = input;
  }
  for (double tolerance; std::cin >> tolerance;) {
    auto const start = std::chrono::steady_clock::now();
    if (c.kind == "solve") manager.emplace(discretise(c, tolerance)).advance_time();
    else if (c.kind == "step") manager->advance_time(1);
    else if (c.kind == "two_stream") manager->ode_rhs(0, manager->current_state(), output);
    else manager->terms_apply(1, input, 0, output);
    std::chrono::duration<double> const seconds = std::chrono::steady_clock::now() - start;
    double const distance = c.kind == "solve" ? distance_from_projection(*manager) : 0;
    std::cout << seconds.count() << ' ' << manager->state_size() << ' ' << distance << std::endl;
  }
}
