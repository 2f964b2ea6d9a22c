from itertools import islice
from types import SimpleNamespace

import torch

from vsr.training.budget import Budget
from vsr.training.checkpoints import checkpoint_to_resume
from vsr.training.data import TrainingData
from vsr.training.fitting import fit
from vsr.training.task import Task
from vsr.training.trainer import make_trainer


class Counter:
    rank = 0

    def sample(self, step):
        return 100 * self.rank + step


class Recording(Task):
    def __init__(self, data):
        super().__init__(torch.nn.Linear(1, 1), torch.optim.SGD, data)
        self.seen = []

    def loss_on(self, sample):
        self.seen.append(sample)
        return self.model.weight.sum()

    def validation_step(self, item):
        self.log("val/item", item, batch_size=1)


def test_each_process_gets_its_own_batches_in_order():
    data = TrainingData(Counter(), [], workers=2)
    data.trainer = SimpleNamespace(
        global_rank=3, strategy=SimpleNamespace(root_device=torch.device("cpu"))
    )
    assert list(islice(data.samples(5), 4)) == [305, 306, 307, 308]


def test_a_resumed_task_gets_the_next_batches(tmp_path):
    settings = {"_target_": "lightning.Trainer", "accelerator": "cpu", "val_check_interval": 2}
    for steps, batches in ((2, [0, 1]), (4, [2, 3])):
        task, budget = Recording(TrainingData(Counter(), [7.0])), Budget(steps=steps)
        trainer = make_trainer({"trainer": settings, "logger": {}}, tmp_path, [budget])
        summary = fit(trainer, task, budget, checkpoint_to_resume(tmp_path))
        assert task.seen == batches and summary.scores == {"item": 7}
