#include "coordinator/report/page.h"
#include "coordinator/report/report.h"

dds_status_t dds_report_write(dds_folder_t *folder, const dds_model_t *model,
                              const dds_design_t *design, const dds_outcome_t *outcome,
                              const dds_series_t *series, dds_error_t *error)
{
    (void)model, (void)design, (void)series;
    return dds_page_write(folder, "report.html", dds_verdict_name(outcome->verdict), error);
}
