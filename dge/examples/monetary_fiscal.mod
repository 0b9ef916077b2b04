// Who stabilises the public debt? A quarterly New Keynesian economy with long-term nominal bonds,
// under the two policy regimes of Leeper (1991). The calibration is illustrative.
//
//   "monetary": the interest rate answers inflation more than one for one, and taxes answer debt.
//               A transfer is repaid by later taxes, and moves neither output nor prices.
//   "fiscal":   neither does so. Inflation and lower bond prices then pay for a transfer.
//
// Try: lastro dge irf monetary_fiscal --define regime=monetary

@#ifndef regime
    @#define regime = "fiscal"
@#endif

var y         (long_name='output')
    Pi        (long_name='gross inflation')
    R         (long_name='gross policy rate')
    Q         (long_name='price of the long bond')
    b         (long_name='real market value of the debt')
    s         (long_name='real primary surplus')
    z         (long_name='transfers')
    inflation (long_name='inflation, percent a year')
    rate      (long_name='policy rate, percent a year')
    debt      (long_name='debt, percent of annual output');

varexo e_transfer (long_name='transfer shock')
       e_rate     (long_name='monetary shock');

parameters beta    (long_name='discount factor')
           sigma   (long_name='risk aversion')
           varphi  (long_name='inverse Frisch elasticity')
           epsilon (long_name='elasticity of substitution between goods')
           chi     (long_name='cost of changing prices')
           decay   (long_name='share of a coupon that is still paid a quarter later')
           target  (long_name='inflation target, percent a year')
           b_y     (long_name='debt over annual output in the steady state')
           phi_pi  (long_name='response of the policy rate to inflation')
           gamma_b (long_name='response of the surplus to debt')
           rho_z   (long_name='persistence of transfers');

beta = 0.99;
sigma = 1;
varphi = 1;
epsilon = 6;
chi = 100;
decay = 0.95;
target = 4;
b_y = 0.75;
rho_z = 0.5;

@#if regime == "monetary"
    phi_pi = 1.5;
    gamma_b = 0.05;
@#elseif regime == "fiscal"
    phi_pi = 0.5;
    gamma_b = 0;
@#else
    @#error "regime must be monetary or fiscal"
@#endif

model;
    # Pi_bar = (1 + target/100)^(1/4);
    # b_bar = 4*b_y;
    # discount = beta*(y(+1)/y)^(-sigma);

    [name='Euler equation']
    1 = discount*R/Pi(+1);

    [name='Phillips curve']
    chi*(Pi/Pi_bar - 1)*Pi/Pi_bar = (epsilon - 1)*(y^(sigma + varphi) - 1)
        + chi*discount*(Pi(+1)/Pi_bar - 1)*Pi(+1)/Pi_bar*y(+1)/y;

    [name='bond price']
    Q = (1 + decay*Q(+1))/R;

    [name='government budget']
    b = b(-1)*(1 + decay*Q)/(Q(-1)*Pi) - s;

    [name='monetary rule']
    R = Pi_bar/beta*(Pi/Pi_bar)^phi_pi*exp(e_rate);

    [name='fiscal rule']
    s = (1/beta - 1)*b_bar + gamma_b*(b(-1) - b_bar) - z;

    z = rho_z*z(-1) + e_transfer;
    inflation = 100*(Pi^4 - 1);
    rate = 100*(R^4 - 1);
    debt = 100*b/(4*y);
end;

steady_state_model;
    y = 1;
    Pi = (1 + target/100)^(1/4);
    R = Pi/beta;
    Q = 1/(R - decay);
    b = 4*b_y;
    s = (1/beta - 1)*b;
    z = 0;
    inflation = target;
    rate = 100*(R^4 - 1);
    debt = 100*b_y;
end;

shocks;
    var e_transfer; stderr 0.02;  // In all, 1% of a year's output.
    var e_rate; stderr 0.0025;
end;

stoch_simul(order=1, irf=24) y inflation rate debt;
