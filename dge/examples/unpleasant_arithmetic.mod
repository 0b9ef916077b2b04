// Tight money without fiscal reform, after Sargent and Wallace (1981). A period is a year, and
// quantities are shares of output. The calibration is illustrative.
//
// Money creation pays for a lasting deficit. For five years the central bank holds money growth
// down, and the treasury borrows the difference. Money must then service the larger debt as well,
// so inflation is higher than it began for as long as that debt lasts.
//
// Try: lastro solve unpleasant_arithmetic

var m           (long_name='real money balances')
    b           (long_name='real debt')
    Pi          (long_name='gross inflation')
    seigniorage (long_name='revenue from money creation')
    inflation   (long_name='inflation, percent a year');

varexo tight (long_name='1 while the central bank sets money growth');

parameters r         (long_name='real interest rate')
           deficit   (long_name='primary deficit')
           b_bar     (long_name='debt at the start, to which it slowly returns')
           repayment (long_name='share of the extra debt that is repaid each year')
           m_bar     (long_name='demand for money at stable prices')
           alpha     (long_name='semi-elasticity of that demand to expected inflation')
           mu        (long_name='money growth while money is tight');

r = 0.04;
deficit = 0.01;
b_bar = 0.25;
repayment = 0.05;
m_bar = 0.15;
alpha = 1;
mu = 0.05;

model;
    [name='money demand']
    m = m_bar*Pi(+1)^(-alpha);

    [name='money creation']
    seigniorage = m - m(-1)/Pi;

    [name='government budget']
    b = (1 + r)*b(-1) + deficit - seigniorage;

    [name='policy']
    seigniorage = tight*mu*m(-1)/Pi
        + (1 - tight)*(deficit + r*b(-1) + repayment*(b(-1) - b_bar));

    inflation = 100*(Pi - 1);
end;

// Of the two steady states, this guess leads to the one with lower inflation.
initval;
    Pi = 1.1;
    m = m_bar/Pi;
    b = b_bar;
    seigniorage = deficit + r*b;
end;
steady(tolf=1e-12);

shocks;
    var tight; periods 1:5; values 1;
end;

perfect_foresight_setup(periods=250);
perfect_foresight_solver(tolf=1e-10);
