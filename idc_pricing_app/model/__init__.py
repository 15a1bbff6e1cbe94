"""What is bought and sold: networks, demand, requests and tariffs. Imports nothing else of ours."""
