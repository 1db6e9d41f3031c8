"""The slice of the config on which each rule depends."""


def download_settings(wildcards):
    return study(wildcards).download_settings(wildcards.file)


def prepare_settings(wildcards):
    return study(wildcards).prepare_settings(wildcards.tag)


def predict_settings(wildcards):
    return study(wildcards).predict_settings(wildcards.tag)


def trial_settings(wildcards):
    return study(wildcards).trial_settings(
        wildcards.part, wildcards.start, wildcards.stop, wildcards.tag
    )


def estimate_settings(wildcards):
    return study(wildcards).estimate_settings()


def description_settings(wildcards):
    return study(wildcards).description_settings()


def summary_settings(wildcards):
    return study(wildcards).summary_settings()


def figure_settings(wildcards):
    return plan.figure_settings(wildcards.figure)


def table_settings(wildcards):
    return plan.figure_settings(plan.table_figure(study(wildcards)))


def report_settings(wildcards):
    return command.report_settings()


def verify_settings(wildcards):
    return {"compare_with": plan.config.get("compare_with")}


def calibration_settings(wildcards):
    return study(wildcards).calibration_settings()


def rank_settings(wildcards):
    return command.rank_settings()
