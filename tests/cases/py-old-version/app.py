import pydantic
from hostel import Service, StartResult


class Order(pydantic.BaseModel):
    count: int


class Main(Service):
    def on_start_command(self, intent, flags, start_id):
        print("order", Order(count="2").model_dump())
        return StartResult.NOT_STICKY
