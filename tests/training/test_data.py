from functools import partial
from itertools import islice
from types import SimpleNamespace

import torch
from lightning import Trainer

from vsr.training.budget import Budget
from vsr.training.data import TrainingData
from vsr.training.run import run_task
from vsr.training.task import Task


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
    trainer = partial(Trainer, accelerator="cpu", val_check_interval=2, log_every_n_steps=1)
    for steps, batches in ((2, [0, 1]), (4, [2, 3])):
        summary = run_task(
            task := Recording(TrainingData(Counter(), [7.0])),
            tmp_path,
            Budget(steps=steps),
            trainer,
        )
        assert task.seen == batches and summary.scores == {"item": 7}
