import urllib.request

from hostel import Service, StartResult


class Main(Service):
    def on_start_command(self, intent, flags, start_id):
        with urllib.request.urlopen(intent.extras["url"]) as response:
            print("got", response.read().decode())
        return StartResult.NOT_STICKY
