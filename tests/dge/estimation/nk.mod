// A small New Keynesian model, for the quarterly series of example:us.
var x pi r demand cost realgdp cpi tbilrate;
varexo e_demand e_cost e_policy;
parameters kappa phi_pi rho_r rho_d rho_c g_bar pi_bar r_bar;

model(linear);
  x = x(+1) - (r - pi(+1)) + demand;
  pi = 0.99*pi(+1) + kappa*x + cost;
  r = rho_r*r(-1) + (1 - rho_r)*(phi_pi*pi + 0.125*x) + e_policy;
  demand = rho_d*demand(-1) + e_demand;
  cost = rho_c*cost(-1) + e_cost;
  realgdp = g_bar + x - x(-1);
  cpi = pi_bar + pi;
  tbilrate = r_bar + 4*r;
end;

estimated_params;
  kappa, gamma_pdf, 0.1, 0.05;
  phi_pi, normal_pdf, 1.5, 0.25;
  rho_r, beta_pdf, 0.7, 0.1;
  rho_d, beta_pdf, 0.7, 0.1;
  rho_c, beta_pdf, 0.5, 0.2;
  g_bar, normal_pdf, 0.7, 0.2;
  pi_bar, normal_pdf, 0.7, 0.2;
  r_bar, normal_pdf, 5, 1;
  stderr e_demand, inv_gamma_pdf, 0.2, 2;
  stderr e_cost, inv_gamma_pdf, 0.2, 2;
  stderr e_policy, inv_gamma_pdf, 0.2, 2;
end;

varobs realgdp cpi tbilrate;
