{# Returns the units that are in several arms. #}
{% test one_arm_per_unit(model, column_name, variant) %}
select {{ column_name }} as unit, count(distinct {{ variant }}) as arms
from {{ model }}
where {{ column_name }} is not null
group by {{ column_name }}
having count(distinct {{ variant }}) > 1
{% endtest %}
