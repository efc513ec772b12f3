import subenv


class Mine(subenv.Agent):
    def act(self, observation):
        return self.rng.permutation(self.task.n_items)[: self.task.k]
