sub vcl_init {
    {% for pool in pools %}
    new {{ prefix }}{{ pool.name }} = directors.{{ "shard" if is_hashed else "round_robin" }}();
    {% for node in pool.nodes %}
    {{ prefix }}{{ pool.name }}.add_backend({{ prefix }}{{ node.name }});
    {% endfor %}
    {% if is_hashed %}
    {{ prefix }}{{ pool.name }}.reconfigure(replicas = {{ ring_points }});
    {% endif %}
    {% endfor %}
}
