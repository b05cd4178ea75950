sub vcl_init {
    {% for pool in pools %}
    new {{ prefix }}{{ pool.name }} = directors.{{ "shard" if is_hashed else "random" if pool.is_weighted else "round_robin" }}();
    {% for node in pool.nodes %}
    {% set has_weight = node.weight != 1 if is_hashed else pool.is_weighted %}
    {{ prefix }}{{ pool.name }}.add_backend({{ prefix }}{{ node.name }}{{ (", weight = " if is_hashed else ", ") ~ node.weight | round(3) if has_weight else "" }});
    {% endfor %}
    {% if is_hashed %}
    {{ prefix }}{{ pool.name }}.reconfigure(replicas = {{ ring_points }});
    {% endif %}
    {% endfor %}
}
