"""Dynare's statements and MATLAB's functions, by what they can do to the answer."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _reasons(*groups: tuple[str, str]) -> dict[str, str]:
    return {word: reason for words, reason in groups for word in words.split()}


COMMANDS = _words("stoch_simul perfect_foresight_solver simul estimation")

# Statements that end with `end;`.
BLOCKS = _words(
    """initval endval histval shocks mshocks estimated_params estimated_params_init
    estimated_params_bounds estimated_params_remove observation_trends deterministic_trends
    optim_weights osr_params_bounds homotopy_setup conditional_forecast_paths svar_identification
    moment_calibration irf_calibration shock_groups init2shocks ramsey_constraints epilogue
    filter_initial_state heteroskedastic_shocks matched_moments matched_irfs matched_irfs_weights
    generate_irfs occbin_constraints model_replace pac_target_info shock_paths
    perfect_foresight_controlled_paths"""
)

# They print, draw or save, or prepare a command that is refused in its turn.
SKIPPED = _words(
    """model_info model_diagnostics write_latex_dynamic_model write_latex_static_model
    write_latex_original_model write_latex_steady_state_model write_latex_definitions
    write_latex_parameter_table write_latex_prior_table collect_latex_files rplot dynatype dynasave
    save_params_and_steady_state print_bytecode_dynamic_model print_bytecode_static_model
    set_dynare_seed planner_objective osr_params osr_params_bounds optim_weights forecast
    conditional_forecast conditional_forecast_paths plot_conditional_forecast shock_groups
    init2shocks shock_decomposition realtime_shock_decomposition plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition moment_calibration irf_calibration
    matched_moments matched_irfs matched_irfs_weights generate_irfs epilogue model_comparison
    external_function model_local_variable compilation_setup set_time varexobs"""
)

# They change the equations, wherever in the file they stand.
REFUSED_ANYWHERE = _reasons(
    (
        "ramsey_model ramsey_policy ramsey_constraints discretionary_policy",
        "lastro does not derive optimal policy. Write its first-order conditions, or a policy "
        "rule, in the model block",
    ),
    (
        "occbin_constraints",
        "lastro has no OccBin. Write the bound with max() or an mcp tag, and use "
        "perfect_foresight_solver",
    ),
    (
        "change_type var_remove model_remove model_replace",
        "lastro does not revise a model. Edit the declarations and equations themselves",
    ),
    (
        "var_model trend_component_model var_expectation_model pac_model pac_target_info "
        "heterogeneity_dimension",
        "lastro does not read this kind of model. Write its equations in the model block",
    ),
)

# They matter only before the chosen command.
REFUSED = _reasons(
    (
        "initval_file histval_file smoother2histval load_params_and_steady_state",
        "lastro takes no values from other files. Write them as assignments, initval or histval",
    ),
    (
        "homotopy_setup",
        "lastro tries a homotopy by itself. Remove the block, and assign its final values",
    ),
    ("sigma_e", "lastro does not read this old form. Give the covariances in a shocks block"),
    (
        "perfect_foresight_with_expectation_errors_setup shock_paths "
        "perfect_foresight_with_expectation_errors_solver perfect_foresight_controlled_paths",
        "lastro does not read this kind of simulation. Use perfect_foresight_solver, and give "
        "unforeseen shocks as lastro's surprises",
    ),
    (
        "osr extended_path method_of_moments identification dynare_sensitivity sensitivity "
        "calib_smoother evaluate_planner_objective occbin_setup occbin_solver occbin_graph "
        "occbin_write_regimes bvar_density bvar_forecast bvar_irf sbvar svar svar_identification "
        "markov_switching ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities "
        "ms_irf ms_forecast ms_variance_decomposition prior_function posterior_function",
        "lastro does not run this command. Remove it, or put it after stoch_simul",
    ),
)

# They matter only to an estimation.
REFUSED_IN_ESTIMATION = _reasons(
    ("data", "give the file as estimation(datafile=...)"),
    (
        "estimated_params_remove deterministic_trends filter_initial_state heteroskedastic_shocks "
        "unit_root_vars dsample",
        "lastro's likelihood has no counterpart. Remove it",
    ),
    ("prior", "give the priors in estimated_params"),
)

STATEMENTS = {*COMMANDS, *BLOCKS, *SKIPPED, *REFUSED_ANYWHERE, *REFUSED, *REFUSED_IN_ESTIMATION}
STATEMENTS |= {"steady", "check", "resid", "periods", "perfect_foresight_setup"}
STATEMENTS -= {"prior", "set_dynare_seed", "sensitivity"}  # MATLAB's, as a first word.

# Options that lastro follows or remarks on. As in Dynare, each lasts until it is given again.
FOLLOWED_OPTIONS = _words(
    """order irf periods loglinear hp_filter qz_criterium lmmcp nocheck stack_solve_algo solve_algo
    one_sided_hp_filter bandpass_filter"""
)
ESTIMATION_OPTIONS = _words(
    """loglinear logdata lik_init presample prefilter first_obs nobs prior_trunc noconstant
    diffuse_filter mode_compute mh_replic qz_criterium"""
)
# Options that choose an algorithm, a tolerance, or what is shown.
IDLE_OPTIONS = re.compile(
    r"""no_?(print|graph|display|corr|functions|moments|decomposition|model_?summary|homotopy)
    |print|graph(_format)?|tex|verbosity|debug|console_mode|warning_for_steadystate|ar|drop|replic
    |simul_(replic|seed|maxit)|irf_(shocks|plot_threshold)|impulse_responses_plot_threshold
    |conditional_variance_decomposition|contemporaneous_correlation|spectral_?density\w*|pruning
    |k_order_solver|aim_solver|dr(_\w+)?|sylvester\w*|lyapunov\w*|qz_zero_threshold|markowitz
    |(hp_ngrid|filtered_theoretical_moments_grid)|(solve_|steady_)?(maxit_?|tol[fx])|dynatol\w*
    |homotopy_(mode|steps|force_continue|alt_starting_point|\w*step_size\w*)
    |(simul_)?(robust_lin_solve|minimal_solving_periods|endogenous_terminal_period)|slowc|use_dll|non_zero|dump_\w+
    |mh_\w+|mode_check\w*|plot_priors|(particle|threads|parallel)\w*|irf_opt\w*|conf_sig|nk
    |riccati_tol|prior_mc|maxnumberofbytes|linear|schur_vec_tol|bayesian_irf|smoother|filtered_vars|moments_varendo|forecast|varlist|initialize_\w+""",
    re.X,
)
REFUSED_OPTIONS = _reasons(
    ("relative_irf", "Remove it, and set the shocks' standard deviations to 1"),
    ("linear_approximation", "Remove it to solve the model as it is written"),
    ("learnt_in surprise", "Give unforeseen shocks as lastro's surprises"),
)

# MATLAB's functions that leave the model as it is. Any other might change it.
HARMLESS = _words(
    """addpath all annotation any area array2table assert axes axis bar beep blanks blkdiag box cat
    cell cell2mat cell2table cellfun cellstr char chol clc clf clock close colorbar colormap
    contains contour corr corrcoef cov cputime csvread csvwrite date datestr deblank det diary diff
    disp display dlmread dlmwrite double drawnow dyn_latex_table dynare_version dyntable eig error
    etime exist expm false fclose fieldnames figure fill filter find fix flip fliplr flipud fopen
    format fprintf full fullfile func2str gamma gammaln gca gcf get get_mean grid hist histogram
    hold horzcat imag int2str interp1 intersect inv isempty isequal isfield isinf ismember isnan
    isoctave isreal kron legend line load logical lognpdf logninv lower mat2str median mesh mkdir
    mod more nanmean ndims nnz norm num2cell num2str optimset orient patch pause pinv plot plot3
    polyfit polyval print pwd quantile rand randn rank readmatrix readtable real rem reshape rng
    roots save saveas savefig scatter semilogy set set_dynare_seed setdiff sgtitle skipline sort
    sprintf squeeze std str2double str2num strcat strcmp strcmpi strfind strmatch strrep strtrim
    struct strvcat subplot suptitle surf table text tic title toc trace tril triu true union unique
    upper var ver_less_than ver_greater_than vertcat warning writematrix writetable xlabel xlim
    xline xlsread xlswrite xticks xticklabels ylabel ylim yline yticks zlabel pkg global
    send_endogenous_variables_to_workspace send_exogenous_variables_to_workspace
    send_irfs_to_workspace varlist_indices iscell ischar fzero fsolve fminsearch fminbnd"""
)
