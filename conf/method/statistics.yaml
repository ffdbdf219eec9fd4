name: statistics
min_count: ${features.statistics.min_count}
max_strings: ${features.statistics.max_strings}
static_templates: ${features.statistics.templates}
