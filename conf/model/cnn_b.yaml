defaults: [cnn_a, _self_]

name: cnn_b
network: {design: b}
