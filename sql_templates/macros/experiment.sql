{# The summary for vr.Experiment. Metrics are written as in a spec file. #}
{% macro experiment(relation, variant, metrics, strata=[], segments=[], unit=none) %}
  {%- if not execute %}{{ return("select 1") }}{% endif %}
  {%- set blocks, tallies, text = [], [], [] %}
  {%- for given in (metrics.values() if metrics is mapping else vrsql._list(metrics)) %}
    {%- set metric = {"mean": given} if given is string else given %}
    {%- set unknown = metric | reject("in", ["mean", "ratio", "covariates", "missing"]) | list %}
    {%- if unknown or ("mean" in metric) == ("ratio" in metric) %}
      {{ exceptions.raise_compiler_error(
        "A metric has mean or ratio, and may have covariates and missing, but got " ~ metric
        ~ ". For anything else, write the model with vrsql sql --dbt."
      ) }}
    {%- endif %}
    {%- set outcome = {"columns": vrsql._list(metric.get("mean") or metric["ratio"]), "missing": metric.get("missing", "drop")} %}
    {%- set features = [] %}
    {%- for name in outcome.columns %}
      {%- do features.append({"kind": "value", "column": name}) %}
      {%- if outcome.missing == "zero" and {"kind": "null", "column": name} not in tallies %}
        {%- do tallies.append({"kind": "null", "column": name}) %}
      {%- endif %}
    {%- endfor %}
    {%- set covariates = vrsql._list(metric.get("covariates")) %}
    {%- for name, column in (vrsql._columns(relation, covariates) if covariates else {}).items() %}
      {%- if column.kind == "text" %}
        {%- do text.append(name) %}
      {%- else %}
        {%- do features.extend([{"kind": "value", "column": name}, {"kind": "count", "column": name}]) %}
      {%- endif %}
    {%- endfor %}
    {%- if {"outcome": outcome, "features": features} not in blocks %}
      {%- do blocks.append({"outcome": outcome, "features": features}) %}
    {%- endif %}
  {%- endfor %}
  {%- for kind in ["repeated", "crossing", "unlabelled"] if unit %}
    {%- do tallies.append({"kind": kind, "column": unit}) %}
  {%- endfor %}
  {%- set text = text | unique(case_sensitive=true) | list %}
  {%- set keys = [variant] + vrsql._list(strata) + text + vrsql._list(segments) %}
  {{- vrsql.moments(relation, blocks, keys | unique(case_sensitive=true) | list, tallies, text) }}
{% endmacro %}
