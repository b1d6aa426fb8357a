# The keys of cnn_a set the training of each branch.
defaults: [cnn_a, _self_]

name: cnn_fws
network: {name: cnn_fws, design: abc}
branches: {a: null, b: null, c: null}   # finished runs to reuse
head: {lr: 0.0001, epochs: 100}
