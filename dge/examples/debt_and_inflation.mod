// Does the central bank let inflation rise after a deficit? A linear New Keynesian model with
// public debt, in which each deficit shock raises for a while the inflation that the bank accepts.
//
// A period is a quarter, and variables are percentage deviations from the steady state. The data
// in debt_and_inflation.csv are SIMULATED from this model, at the values assigned below.
//
// Try: lastro dge estimate debt_and_inflation

var y         (long_name='output gap')
    pi        (long_name='quarterly inflation')
    i         (long_name='quarterly policy rate')
    pi_fiscal (long_name='inflation that the central bank tolerates for fiscal reasons')
    b         (long_name='debt, in percent of steady quarterly output')
    d         (long_name='deficit beyond the fiscal rule')
    g         (long_name='demand')
    u         (long_name='cost pressure')
    inflation (long_name='inflation, percent a year')
    rate      (long_name='policy rate, percent a year')
    deficit   (long_name='primary deficit, percent of output');

varexo e_demand e_cost e_rate e_deficit;

parameters beta     (long_name='discount factor')
           sigma    (long_name='risk aversion')
           kappa    (long_name='slope of the Phillips curve')
           phi_pi   (long_name='response of the policy rate to inflation')
           rho_i    (long_name='smoothing of the policy rate')
           gamma_b  (long_name='response of the surplus to debt')
           b_y      (long_name='debt over quarterly output')
           psi      (long_name='annual inflation accepted for each point of deficit')
           rho_f    (long_name='persistence of fiscal inflation')
           rho_d    (long_name='persistence of deficits')
           rho_g    (long_name='persistence of demand')
           rho_u    (long_name='persistence of cost pressure')
           target   (long_name='average inflation, percent a year');

beta = 0.99;
sigma = 1;
kappa = 0.1;
phi_pi = 1.8;
rho_i = 0.7;
gamma_b = 0.05;
b_y = 3;
psi = 0.4;
rho_f = 0.8;
rho_d = 0.6;
rho_g = 0.8;
rho_u = 0.5;
target = 4;

model(linear);
    [name='demand']
    y = y(+1) - (i - pi(+1))/sigma + g;

    [name='Phillips curve']
    pi = beta*pi(+1) + kappa*y + u;

    [name='monetary rule']
    i = rho_i*i(-1) + (1 - rho_i)*(pi_fiscal + phi_pi*(pi - pi_fiscal)) + e_rate;

    [name='fiscal inflation']
    pi_fiscal = rho_f*pi_fiscal(-1) + psi*e_deficit/4;

    [name='government budget']
    b = (b(-1) + b_y*(i(-1) - pi))/beta + deficit;

    [name='fiscal rule']
    deficit = d - gamma_b*b(-1);

    d = rho_d*d(-1) + e_deficit;
    g = rho_g*g(-1) + e_demand;
    u = rho_u*u(-1) + e_cost;
    inflation = target + 4*pi;
    rate = target + 400*(1/beta - 1) + 4*i;
end;

shocks;
    var e_demand; stderr 0.2;
    var e_cost; stderr 0.1;
    var e_rate; stderr 0.15;
    var e_deficit; stderr 1.5;
end;

varobs y inflation rate deficit;

estimated_params;
    psi, normal_pdf, 0.1, 0.5;
    kappa, gamma_pdf, 0.15, 0.075;
    phi_pi, gamma_pdf, 1.6, 0.25, 1;
    rho_i, beta_pdf, 0.6, 0.15;
    rho_d, beta_pdf, 0.5, 0.2;
    rho_g, beta_pdf, 0.6, 0.2;
    rho_u, beta_pdf, 0.5, 0.2;
    target, normal_pdf, 4, 1;
    stderr e_demand, inv_gamma_pdf, 0.3, inf;
    stderr e_cost, inv_gamma_pdf, 0.2, inf;
    stderr e_rate, inv_gamma_pdf, 0.2, inf;
    stderr e_deficit, inv_gamma_pdf, 1, inf;
end;

estimation(datafile='debt_and_inflation.csv', mh_replic=0) y inflation rate b;
